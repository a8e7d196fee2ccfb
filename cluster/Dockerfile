# The image for every pod of rayjob.yaml. From the root of a clone:
#
#   docker build --file cluster/Dockerfile --tag metaopt:0.1.0 .
FROM python:3.11-slim

# KubeRay's health probes call wget.
RUN apt-get update && apt-get install --yes --no-install-recommends wget && rm -rf /var/lib/apt/lists/*

COPY pyproject.toml README.md /src/
COPY metaopt /src/metaopt
COPY problems /src/problems
COPY instances /src/instances
# A RayJob is submitted through the dashboard, which ray[default] brings. The version is rayjob.yaml's.
RUN pip install --no-cache-dir /src "ray[default]==2.61.0" && rm -rf /src

RUN useradd --create-home --uid 1000 metaopt
USER 1000
WORKDIR /home/metaopt
ENV RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0
