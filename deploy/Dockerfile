# From the repository's root: docker build --file deploy/Dockerfile --tag giveway .

# Any image with cargo, a C compiler, root certificates and a static C library. With glibc, that must be 2.34 or later
# to look up names.
ARG BUILDER=rust:1-bookworm

FROM ${BUILDER} AS build
COPY . /src
RUN cd /src \
 && deploy/static-build.sh \
 && install -D --strip target/release/giveway /image/usr/bin/giveway \
 && install -D --mode 644 /etc/ssl/certs/ca-certificates.crt /image/etc/ssl/certs/ca-certificates.crt \
 && install -d /image/var/lib \
 && install -d --owner 65532 --group 65532 /image/var/lib/giveway

FROM scratch
COPY --from=build /image /
USER 65532:65532
# Peers and robot.proto; the page and the metrics.
EXPOSE 7400 7480
# It finds the daemon and the keys as the daemon does, by GIVEWAY_CONFIG, or by GIVEWAY_LISTEN and GIVEWAY_TLS.
HEALTHCHECK --interval=15s --timeout=10s CMD ["giveway", "ctl", "health"]
ENTRYPOINT ["giveway"]
CMD ["agent"]
