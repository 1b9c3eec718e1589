import { AppError } from '../../schemas/errors.ts';
import { allMethods } from '../../schemas/methods/index.ts';
import type { Feature, Foundation } from '../feature.ts';
import { bind } from '../rpc/method-table.ts';
import type { Reviews } from './records.ts';

export function openReview(_unused: Foundation, _reviews: Reviews): Feature {
  const unbuilt = allMethods.filter(({ name }) => /^(comment|pullRequest)\.|listReviews$/.test(name));
  return {
    methods: unbuilt.map((method) =>
      bind(method, () => {
        throw new AppError('unavailable', 'not built yet');
      }),
    ),
  };
}
