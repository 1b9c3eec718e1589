# The Debian package in an image. No container engine was at hand to build this file; see docs/administering/install.md.
#   podman build --tag faliro .
#   podman run --publish 127.0.0.1:5000:5000 --volume faliro:/var/lib/faliro --stop-timeout 600 faliro
ARG DEBIAN=bookworm
ARG NODE=20

FROM node:${NODE}-${DEBIAN} AS build
WORKDIR /source
COPY . .
RUN npm run package -- --with-node --out /packages

FROM debian:${DEBIAN}-slim
RUN --mount=from=build,source=/packages,target=/packages \
    apt-get update \
 && apt-get install --yes --no-install-recommends /packages/faliro_*.deb \
      git mercurial mercurial-evolve bzip2 tini \
 && rm -rf /var/lib/apt/lists/*
USER faliro
WORKDIR /var/lib/faliro
ENV FALIRO_DATA_DIR=/var/lib/faliro FALIRO_HOST=0.0.0.0
VOLUME /var/lib/faliro
EXPOSE 5000 2222
# tini collects the processes that hooks leave behind, and passes a stop on to the daemon alone.
ENTRYPOINT ["tini", "--", "faliro"]
CMD ["serve"]
