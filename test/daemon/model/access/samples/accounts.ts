export const openToReaders = [
  'session.signIn',
  'session.signOut',
  'user.addApiKey',
  'user.addEmail',
  'user.changePassword',
  'user.removeApiKey',
  'user.removeEmail',
  'user.resetApiKey',
  'user.updateProfile',
];

export const returnsSecret = ['user.addApiKey', 'user.resetApiKey'];
