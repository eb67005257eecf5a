FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY models models
COPY service service
COPY migrations migrations
COPY examples examples
RUN python -m venv /opt/mendwise \
    && /opt/mendwise/bin/pip install --no-cache-dir --constraint constraints.txt . \
    && /opt/mendwise/bin/pip uninstall --yes pip setuptools

FROM python:3.11-slim
COPY --from=build /opt/mendwise /opt/mendwise
RUN install -d -o 10001 -g 10001 /data
# With no MENDWISE_DATABASE_URL, the SQLite file lies here.
WORKDIR /data
VOLUME /data
USER 10001:10001
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8000); c.request('GET', '/readyz'); raise SystemExit(c.getresponse().status != 200)"]
# `docker stop` kills after 10 seconds. Jobs must be back in the queue by then.
ENV MENDWISE_DRAIN_SECONDS=4
ENV PATH="/opt/mendwise/bin:$PATH"
ENTRYPOINT ["mendwise"]
CMD ["serve", "--host", "0.0.0.0", "--port", "8000"]
