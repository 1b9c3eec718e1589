import { Book, Folder, User, Users } from 'lucide';
import { call } from '../data/rpc.ts';
import { fullName } from './format.ts';
import type { Suggest } from './picker.ts';

const limit = 8;

export const suggestUsers: Suggest = async (query, signal) =>
  (await call('user.find', { query, limit }, signal)).items.map((user) => ({
    value: user.username,
    detail: fullName(user),
    icon: User,
  }));

export const suggestUserGroups: Suggest = async (query, signal) =>
  (await call('userGroup.list', { query, limit }, signal)).items.map(({ name }) => ({
    value: name,
    icon: Users,
  }));

export const suggestRepos: Suggest = async (query, signal) =>
  (await call('repo.list', { query, limit }, signal)).items.map(({ name }) => ({ value: name, icon: Book }));

/** Those on which the user has at least `level`. */
export const suggestRepoGroups =
  (level: 'read' | 'write' | 'admin'): Suggest =>
  async (query, signal) =>
    (await call('repoGroup.list', { query, level, limit }, signal)).items.map(({ name }) => ({
      value: name,
      icon: Folder,
    }));
