# The full image has the compiler that epanet-plus needs on ARM, where it has no wheel.
FROM python:3.11.13-bookworm AS build
WORKDIR /src
RUN python -m venv /opt/pipesmith
COPY . .
RUN /opt/pipesmith/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.11.13-slim-bookworm
COPY --from=build /opt/pipesmith /opt/pipesmith
RUN useradd --uid 10001 --no-create-home --home-dir /tmp pipesmith && install -d -o 10001 -g 10001 -m 700 /data
# Nothing is written outside /tmp and /data, so the root can be read-only.
ENV PATH=/opt/pipesmith/bin:$PATH \
    HOME=/tmp \
    NUMBA_CACHE_DIR=/tmp/numba \
    PIPESMITH_HOST=0.0.0.0 \
    PIPESMITH_DATA_DIR=/data
USER 10001:10001
WORKDIR /tmp
EXPOSE 8000
ENTRYPOINT ["pipesmith"]
CMD ["serve"]
