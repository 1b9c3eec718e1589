import type { Feature } from '../feature.ts';
import type { Browsing } from './browsing.ts';
import { changesetMethods } from './changeset-methods.ts';
import { fileMethods } from './file-methods.ts';

export const openBrowse = (browsing: Browsing): Feature => ({
  methods: [...changesetMethods(browsing), ...fileMethods(browsing)],
});
