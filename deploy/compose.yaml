# Kafka, Flink and the job on one Docker host: `docker compose -f deploy/compose.yaml up --build`.
# Send samples to kafka://127.0.0.1:9092/samples and read kafka://127.0.0.1:9092/motifs.
#
# Beam's job, artifact and worker ports have no authentication, and run whatever they are sent.
# Flink's REST port does too. They are on the internal network, and none is published.

x-flink: &flink
  image: flink:1.20-java17
  restart: unless-stopped
  depends_on:
    permissions:
      condition: service_completed_successfully
  volumes:
    - state:/state
    - artifacts:/artifacts
  environment:
    FLINK_PROPERTIES: |
      jobmanager.rpc.address: jobmanager
      taskmanager.numberOfTaskSlots: ${PARALLELISM:-2}
      execution.checkpointing.dir: file:///state/checkpoints
      execution.checkpointing.savepoint-dir: file:///state/savepoints

x-motiflet: &motiflet
  image: motiflet-transforms
  pull_policy: never

services:
  kafka:
    image: apache/kafka:4.4.0
    restart: unless-stopped
    networks: [cluster, outside]
    ports: ["127.0.0.1:9092:9092"]
    volumes:
      - kafka:/var/lib/kafka/data
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: HOST://:9092,CLUSTER://:19092,CONTROLLER://127.0.0.1:19093
      KAFKA_ADVERTISED_LISTENERS: HOST://127.0.0.1:9092,CLUSTER://kafka:19092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: HOST:PLAINTEXT,CLUSTER:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: CLUSTER
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@127.0.0.1:19093
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, "--bootstrap-server=kafka:19092", --list]
      interval: 20s
      timeout: 20s
      retries: 10

  topics:
    image: apache/kafka:4.4.0
    networks: [cluster]
    depends_on:
      kafka:
        condition: service_healthy
    entrypoint: [sh, -ec]
    command:
      - |
        for topic in samples motifs cycles control dead-letters; do
          /opt/kafka/bin/kafka-topics.sh --bootstrap-server kafka:19092 \
            --create --if-not-exists --topic "$$topic" --partitions 8
        done

  # New volumes belong to root, and Flink runs as user 9999.
  permissions:
    image: flink:1.20-java17
    network_mode: none
    entrypoint: [chown, "9999:9999", /state, /artifacts]
    volumes:
      - state:/state
      - artifacts:/artifacts

  jobmanager:
    <<: *flink
    command: jobmanager
    networks: [cluster]

  taskmanager:
    <<: *flink
    command: taskmanager
    network_mode: service:workers

  # A task manager and its workers find each other at localhost, so they share a network stack.
  workers:
    <<: *motiflet
    build:
      context: ..
      dockerfile: deploy/container/Dockerfile
    command: --worker_pool
    restart: unless-stopped
    networks: [cluster]
    environment:
      NO_GCE_CHECK: "true"

  jobserver:
    image: apache/beam_flink1.20_job_server:2.77.0
    command: ["--flink-master=jobmanager:8081", --job-host=jobserver, --artifacts-dir=/artifacts]
    restart: unless-stopped
    networks: [cluster]
    depends_on: [jobmanager]
    volumes:
      - artifacts:/artifacts

  # Not restarted: the job outlives this client, and a second one would start a second job.
  job:
    <<: *motiflet
    networks: [cluster]
    depends_on:
      topics:
        condition: service_completed_successfully
      jobserver:
        condition: service_started
      taskmanager:
        condition: service_started
    command: >-
      watch kafka://kafka:19092/samples
      --to kafka://kafka:19092/motifs
      --cycles kafka://kafka:19092/cycles
      --control kafka://kafka:19092/control
      --dead-letters kafka://kafka:19092/dead-letters
      ${WATCH_OPTIONS:---changes --odd --unwatched}
      --runner=PortableRunner
      --job_endpoint=jobserver:8099
      --environment_type=EXTERNAL
      --environment_config=localhost:50000
      --parallelism=${PARALLELISM:-2}
      --sdk_worker_parallelism=${PARALLELISM:-2}
      ${BEAM_OPTIONS:-}

networks:
  cluster:
    internal: true
  outside:

volumes:
  kafka:
  state:
  artifacts:
