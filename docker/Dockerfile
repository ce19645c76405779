# From the top of the checkout: docker build -f docker/Dockerfile -t cavity-rom .
FROM debian:trixie-20251229-slim

COPY . /opt/cavity-rom
RUN /opt/cavity-rom/docker/install

ENV PATH=/opt/venv/bin:/usr/bin:/bin
ENV LANG=C.UTF-8
# A container is one machine, so its ranks need no network.
ENV UCX_TLS=self,sm
# Compiled forms and kernels go in the mounted folder: it is writable whatever --user says,
# and outlives the container.
ENV XDG_CACHE_HOME=/results/.cache
ENV MPLCONFIGDIR=/results/.cache/matplotlib

USER 1000:1000
WORKDIR /results
VOLUME /results
ENTRYPOINT ["cavity-rom"]
CMD ["--help"]
