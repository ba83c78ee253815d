# The Flex Template's launcher and its workers. From the repository's root, after the main image:
#   docker build --build-arg LAUNCHER_IMAGE=... -t IMAGE deploy/dataflow
# LAUNCHER_IMAGE is python311-template-launcher-base, from Google's Flex Template base images.
ARG LAUNCHER_IMAGE
ARG MOTIFLET_IMAGE=motiflet-transforms
FROM ${LAUNCHER_IMAGE} AS launcher

FROM ${MOTIFLET_IMAGE}
# Dataflow mounts its folders for root.
USER 0
RUN pip install --no-cache-dir \
    "apache-beam[gcp]==$(python -c 'import apache_beam; print(apache_beam.__version__)')"
COPY --from=launcher /opt/google/dataflow/python_template_launcher /opt/google/dataflow/
COPY launch.py /template/
ENV FLEX_TEMPLATE_PYTHON_PY_FILE=/template/launch.py
