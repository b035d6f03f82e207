# motes-server and motes in one image. The base may be any image of Debian 12.
ARG BASE=docker.io/library/debian:12-slim

FROM ${BASE} AS build
WORKDIR /src
COPY . .
RUN ./run build && strip build/bin/motes build/bin/motes-server
# The packages that hold the shared libraries of the two programs. Debian lists some libraries
# under /lib and others under /usr/lib.
RUN ldd build/bin/motes build/bin/motes-server \
    | awk '$2 == "=>" { sub("^/usr", "", $3); print "*" $3 }' | sort -u \
    | xargs dpkg-query --search | cut -d: -f1 | sort -u > build/packages.txt

FROM ${BASE}
COPY --from=build /src/build/packages.txt /tmp/packages.txt
RUN apt-get update \
    && xargs apt-get install -y --no-install-recommends < /tmp/packages.txt \
    && rm -rf /var/lib/apt/lists/* /tmp/packages.txt \
    && useradd --uid 10001 --home-dir /var/lib/motes --shell /usr/sbin/nologin motes \
    && install -d -o motes -g motes /var/lib/motes
COPY --from=build /src/build/bin/motes /src/build/bin/motes-server /usr/local/bin/
COPY --from=build /src/examples /usr/local/share/motes/examples
COPY --from=build /src/LICENSE /usr/local/share/motes/

USER 10001
WORKDIR /var/lib/motes
VOLUME /var/lib/motes
EXPOSE 50051 8080
ENV MOTES_STORE=/var/lib/motes/motes.db
HEALTHCHECK --interval=30s --timeout=5s CMD ["motes-server", "--probe", "127.0.0.1:50052"]
# Add --tls-cert, --tls-key and --tokens; or --insecure, if only those who may use it can reach it.
ENTRYPOINT ["motes-server", "--listen", "0.0.0.0:50051", "--http", "0.0.0.0:8080", \
            "--health", "127.0.0.1:50052"]
