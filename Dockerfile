ARG BASE=python:3.12-slim
FROM ${BASE}

ENV PATH=/opt/hth/bin:$PATH \
    PIP_NO_CACHE_DIR=1 \
    PIP_DISABLE_PIP_VERSION_CHECK=1 \
    HTH_DATA_DIR=/data

COPY requirements.txt /src/
RUN python3 -m venv /opt/hth && pip install --quiet -r /src/requirements.txt
COPY . /src
RUN pip install --quiet --no-deps /src && rm -r /src \
    && NUMBA_CACHE_DIR=/opt/kernels python -m hth_app.web.warmup && chmod -R a+rX /opt/kernels \
    && useradd --uid 10001 --no-create-home --home-dir /tmp hth && mkdir /data

USER 10001
WORKDIR /data
EXPOSE 8501
HEALTHCHECK --interval=30s --start-period=30s \
    CMD ["python", "-c", "import urllib.request as u; u.urlopen('http://127.0.0.1:8501/_stcore/health', timeout=10)"]

# numba reads its cache only from a folder it can write, and the image may be mounted read-only.
ENV NUMBA_CACHE_DIR=/tmp/kernels
ENTRYPOINT ["sh", "-c", "cp -r /opt/kernels /tmp/ && exec hth \"$@\"", "hth"]
CMD ["serve", "--host", "0.0.0.0", "--port", "8501"]
