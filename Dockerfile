ARG BASE_IMAGE=python:3.11-slim-bookworm
FROM ${BASE_IMAGE}

ENV PYTHONUNBUFFERED=1 \
    PIP_NO_CACHE_DIR=1 \
    PATH=/opt/cea/bin:/usr/local/bin:/usr/sbin:/usr/bin:/bin \
    HOME=/data \
    CEA_DATA_DIR=/data \
    CEA_CACHE_DIR=/data/kernels

WORKDIR /opt/source
COPY requirements.txt requirements-cluster.txt ./
RUN python3 -m venv /opt/cea && pip install -r requirements.txt -r requirements-cluster.txt
COPY pyproject.toml README.md app.py ./
COPY .streamlit/config.toml .streamlit/
COPY assets assets
COPY pages pages
COPY cea_engine cea_engine
# Compiled kernels are tied to their sources' times, of which an image keeps only whole seconds.
RUN pip install --no-deps . \
    && find /opt/cea -path '*/cea_engine/*/kernels/*.py' -exec touch -d 2000-01-01 {} + \
    && cea compile \
    && useradd --no-log-init --uid 10001 --home-dir /data cea \
    && chown -R cea:cea /data

WORKDIR /data
USER 10001
VOLUME /data
EXPOSE 8501
HEALTHCHECK --interval=30s --start-period=60s CMD ["python", "-m", "cea_engine.command.health"]
CMD ["cea", "serve", "--host", "0.0.0.0"]
