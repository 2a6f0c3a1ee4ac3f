# From the project's root: docker build -f deploy/Dockerfile -t throng .
FROM rust:1.95-bookworm AS build
WORKDIR /source
COPY . .
RUN cargo build --release --locked && strip target/release/throng && mkdir -m 750 /data

FROM gcr.io/distroless/cc-debian12:nonroot
COPY --from=build /source/target/release/throng /usr/bin/throng
COPY --from=build --chown=65532:65532 /data /var/lib/throng
VOLUME /var/lib/throng
EXPOSE 9464
ENTRYPOINT ["/usr/bin/throng"]
CMD ["run", "--config", "/etc/throng/site.toml", "--out", "/var/lib/throng", "--set", "http.listen=0.0.0.0:9464"]
