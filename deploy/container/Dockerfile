# One image for the `motiflet` command and for Beam's Python workers. From the repository's root:
#   docker build -f deploy/container/Dockerfile -t motiflet-transforms .
ARG BEAM_VERSION=2.78.0
FROM apache/beam_python3.11_sdk:${BEAM_VERSION} AS beam

FROM python:3.11-slim
ARG BEAM_VERSION
COPY --from=beam /opt/apache/beam /opt/apache/beam

# Workers use the packages installed here, instead of making a virtual environment at each start.
ENV RUN_PYTHON_SDK_IN_DEFAULT_ENVIRONMENT=1 \
    NUMBA_CACHE_DIR=/var/cache/motiflet \
    PYTHONUNBUFFERED=1

# Beam's Python package has to match the boot program above.
RUN --mount=type=bind,target=/src,rw \
    pip install --no-cache-dir "apache-beam==${BEAM_VERSION}" "/src[all]"

# The kernels are compiled for the processor that builds the image. On another model they compile
# once more at the first start, so any user may write to the cache.
COPY deploy/container/compile_kernels.py deploy/container/entrypoint.sh /opt/motiflet/
RUN python /opt/motiflet/compile_kernels.py && chmod -R a+rwX "$NUMBA_CACHE_DIR"

RUN useradd --uid 9999 --create-home motiflet
USER 9999
WORKDIR /home/motiflet
ENTRYPOINT ["/opt/motiflet/entrypoint.sh"]
