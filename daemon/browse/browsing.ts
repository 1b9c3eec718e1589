import type { Core } from '../core.ts';
import type { TextService } from '../text/text-service.ts';
import type { Histories } from './histories.ts';

/** What the features that read history are built on. */
export interface Browsing extends Core {
  histories: Histories;
  text: TextService;
}
