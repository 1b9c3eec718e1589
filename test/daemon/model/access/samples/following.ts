export const openToReaders = ['repo.follow', 'repo.unfollow', 'user.follow', 'user.unfollow'];
