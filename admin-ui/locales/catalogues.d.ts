/** Made by the build, from the JSON files of this folder. */
declare module 'catalogues' {
  const loaders: Record<string, () => Promise<import('@lit/localize').LocaleModule>>;
  export default loaders;
}
