ARG BASE_IMAGE=python:3.11-slim-bookworm
FROM ${BASE_IMAGE}

ENV PYTHONUNBUFFERED=1 \
    PIP_NO_CACHE_DIR=1 \
    PATH=/opt/cea/bin:$PATH \
    CEA_DATA_DIR=/data \
    CEA_CACHE_DIR=/data/kernels

WORKDIR /tmp/source
COPY requirements.txt ./
RUN python3 -m venv /opt/cea && pip install -r requirements.txt
COPY pyproject.toml README.md app.py ./
COPY .streamlit/config.toml .streamlit/
COPY assets assets
COPY pages pages
COPY cea_engine cea_engine
RUN pip install --no-deps . \
    && useradd --uid 10001 --home-dir /data cea \
    && install -d -o cea -g cea /data

WORKDIR /data
USER 10001
VOLUME /data
EXPOSE 8501
CMD ["cea", "serve", "--host", "0.0.0.0"]
