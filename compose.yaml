# docs/deployment.md explains the settings, which are read from the shell or from a .env file.
x-hardened: &hardened
  build: .
  image: cea-dashboard
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  restart: unless-stopped

x-cluster: &cluster
  <<: *hardened
  profiles: [cluster]
  networks: [cluster]
  healthcheck:
    disable: true

services:
  dashboard:
    <<: *hardened
    ports: ["127.0.0.1:8501:8501"]
    networks: [default, cluster]
    volumes: [data:/data]
    environment:
      - CEA_NO_SIGN_IN
      - CEA_OIDC_ISSUER
      - CEA_OIDC_CLIENT_ID
      - CEA_OIDC_CLIENT_SECRET
      - CEA_OIDC_USER_CLAIM
      - CEA_OIDC_GROUPS
      - CEA_OIDC_GROUPS_CLAIM
      - CEA_OIDC_SCOPES
      - CEA_SIGN_IN_HOURS
      - CEA_IDLE_MINUTES
      - CEA_COOKIE_SECRET
      - SSL_CERT_FILE
      - CEA_SMALLEST_GROUP
      - CEA_LINK_DAYS
      - CEA_ORGANISATION
      - CEA_LOGO
      - CEA_PUBLIC_URL
      - CEA_BASE_PATH
      - CEA_SCHEDULER
      - CEA_RUNNING_JOBS
      - CEA_WAITING_JOBS
      - CEA_WORKSPACE_DAYS
      - CEA_WORKSPACE_MB
      - CEA_WORKSPACE_RUNS
      - CEA_CHECKPOINT_SECONDS

  scheduler:
    <<: *cluster
    command: [dask, scheduler, --no-dashboard]

  worker:
    <<: *cluster
    command: [dask, worker, "tcp://scheduler:8786", --no-dashboard]
    environment: [OPENBLAS_NUM_THREADS=1]
    depends_on: [scheduler]
    deploy:
      replicas: 2

networks:
  cluster:
    internal: true

volumes:
  data:
