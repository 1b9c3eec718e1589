import { AppError } from '../../schemas/errors.ts';
import { allMethods } from '../../schemas/methods/index.ts';
import { type Binding, bind } from '../rpc/method-table.ts';

export const unbuiltMethods = (): Binding[] =>
  allMethods
    .filter(({ name }) => /^(changeset|ref|file|diff)\.|Statistics$/.test(name))
    .map((method) =>
      bind(method, () => {
        throw new AppError('unavailable', `${method.name} is not built yet`);
      }),
    );
