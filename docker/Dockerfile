# Build from the project's root: docker build -f docker/Dockerfile -t lspc .
FROM python:3.12-slim AS build
COPY . /source
RUN python -m venv /opt/lspc && /opt/lspc/bin/pip install --no-cache-dir /source

FROM python:3.12-slim
COPY --from=build /opt/lspc /opt/lspc
RUN useradd --create-home --uid 1000 lspc
ENV PATH=/opt/lspc/bin:$PATH
USER 1000
WORKDIR /home/lspc
ENTRYPOINT ["lspc"]
CMD ["watch"]
