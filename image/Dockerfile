# The image of `make image`, for people who have Docker. From the top of the checkout:
#   docker build --file image/Dockerfile --tag localhost/shoal:dev .

# Any image with Node 20 or later, npm, glibc and GNU env. Its C libraries end up in the result.
ARG BASE_IMAGE=node:24-bookworm-slim

FROM ${BASE_IMAGE} AS build
WORKDIR /src
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY LICENSE tsconfig.json ./
COPY image image
COPY operator operator
COPY scripts scripts
RUN node_modules/.bin/node scripts/build-image.ts --unpacked /rootfs

FROM scratch
COPY --from=build /rootfs /
LABEL org.opencontainers.image.title=Shoal org.opencontainers.image.licenses=Apache-2.0
USER 65532:65532
ENV PATH=/usr/local/bin
WORKDIR /data
EXPOSE 6379
ENTRYPOINT ["shoal-entrypoint"]
CMD ["redis-server"]
