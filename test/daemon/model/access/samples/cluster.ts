/** With the permission, these get as far as saying that there is no cluster. */
export const needsCluster = ['cluster.handOver'];
