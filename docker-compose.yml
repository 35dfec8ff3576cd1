# Eight simulated robots in examples/warehouse.toml, one container each, with mutual TLS and no coordinator.
#
#   docker compose up --build       then open http://localhost:7480 (amber's view; birch's is on 7481, and so on)
#   docker compose exec amber giveway login /var/lib/giveway/logins.toml NAME      a key for commands on that page
#   docker compose stop delta       the others drive around it
#   docker compose run --rm ctl fleet
#   docker compose down --volumes   also forgets the keys and where the robots stand
#
# docs/deployment.md lists the variables. `giveway compose` writes a file like this for any scenario.

x-container: &container
  image: ${GIVEWAY_IMAGE:-giveway}
  pull_policy: never
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-robot: &robot
  <<: *container
  depends_on:
    keys: { condition: service_completed_successfully }
  networks:
    # This one name gives the address of every robot that is up.
    default: { aliases: [robots] }

x-settings: &settings
  GIVEWAY_LATENCY: ${GIVEWAY_LATENCY:-20ms}
  GIVEWAY_ALGORITHM: ${GIVEWAY_ALGORITHM:-iadpp}
  GIVEWAY_FLEET: warehouse
  GIVEWAY_FLEET_SIZE: "8"
  GIVEWAY_VOTERS: ${GIVEWAY_VOTERS:-5}
  GIVEWAY_MAP: /warehouse.toml
  GIVEWAY_LISTEN: 0.0.0.0:7400
  GIVEWAY_SEEDS: robots
  GIVEWAY_JOIN_TIMEOUT: 0s
  GIVEWAY_TLS: /tls
  GIVEWAY_HTTP: 0.0.0.0:7480
  GIVEWAY_HTTP_PUBLIC: "on"
  GIVEWAY_STATE_DIR: /var/lib/giveway
  GIVEWAY_SIMULATE: "on"
  GIVEWAY_SPEED_UP: ${GIVEWAY_SPEED_UP:-3}
  GIVEWAY_STALL: ${GIVEWAY_STALL:-0.01}
  GIVEWAY_LOGINS: /var/lib/giveway/logins.toml
  GIVEWAY_MAKE_JOBS: "${GIVEWAY_MAKE_JOBS:-on}"
  # If this is set, the robots take that many goals in place of made-up jobs.
  GIVEWAY_TASKS:

x-map: &map ./examples/warehouse.toml:/warehouse.toml:ro

services:
  # Makes the keys that are missing, and ends. Each robot gets only its own.
  keys:
    <<: *container
    build:
      context: .
      dockerfile: deploy/Dockerfile
      # A builder image other than the Dockerfile's own, if the variable is set.
      args: [BUILDER]
    command: certs /keys --robots-of /warehouse.toml --owner 65532
    user: "0"
    cap_add: [CHOWN, DAC_OVERRIDE]
    network_mode: none
    healthcheck: { disable: true }
    volumes:
      - *map
      - authority:/keys
      - operator-keys:/keys/operators/admin
      - amber-keys:/keys/robots/amber
      - birch-keys:/keys/robots/birch
      - cedar-keys:/keys/robots/cedar
      - delta-keys:/keys/robots/delta
      - ember-keys:/keys/robots/ember
      - flint-keys:/keys/robots/flint
      - grove-keys:/keys/robots/grove
      - hazel-keys:/keys/robots/hazel

  amber:
    <<: *robot
    environment: { <<: *settings, GIVEWAY_ID: amber, GIVEWAY_START: inbound-2, GIVEWAY_GOAL: packing-2 }
    volumes: [*map, "amber-keys:/tls:ro", "amber-state:/var/lib/giveway"]
    ports: ["127.0.0.1:${GIVEWAY_PORTS:-7480}:7480"]

  birch:
    <<: *robot
    environment: { <<: *settings, GIVEWAY_ID: birch, GIVEWAY_START: inbound-5, GIVEWAY_GOAL: packing-1 }
    volumes: [*map, "birch-keys:/tls:ro", "birch-state:/var/lib/giveway"]
    ports: ["127.0.0.1:${GIVEWAY_PORTS:-7481}:7480"]

  cedar:
    <<: *robot
    environment: { <<: *settings, GIVEWAY_ID: cedar, GIVEWAY_START: packing-3, GIVEWAY_GOAL: inbound-1 }
    volumes: [*map, "cedar-keys:/tls:ro", "cedar-state:/var/lib/giveway"]
    ports: ["127.0.0.1:${GIVEWAY_PORTS:-7482}:7480"]

  delta:
    <<: *robot
    environment: { <<: *settings, GIVEWAY_ID: delta, GIVEWAY_START: packing-4, GIVEWAY_GOAL: inbound-6 }
    volumes: [*map, "delta-keys:/tls:ro", "delta-state:/var/lib/giveway"]
    ports: ["127.0.0.1:${GIVEWAY_PORTS:-7483}:7480"]

  ember:
    <<: *robot
    environment: { <<: *settings, GIVEWAY_ID: ember, GIVEWAY_START: charger-2, GIVEWAY_GOAL: outbound-1 }
    volumes: [*map, "ember-keys:/tls:ro", "ember-state:/var/lib/giveway"]
    ports: ["127.0.0.1:${GIVEWAY_PORTS:-7484}:7480"]

  flint:
    <<: *robot
    environment: { <<: *settings, GIVEWAY_ID: flint, GIVEWAY_START: outbound-2, GIVEWAY_GOAL: charger-1 }
    volumes: [*map, "flint-keys:/tls:ro", "flint-state:/var/lib/giveway"]
    ports: ["127.0.0.1:${GIVEWAY_PORTS:-7485}:7480"]

  grove:
    <<: *robot
    environment: { <<: *settings, GIVEWAY_ID: grove, GIVEWAY_START: pick-b1, GIVEWAY_GOAL: pick-c3 }
    volumes: [*map, "grove-keys:/tls:ro", "grove-state:/var/lib/giveway"]
    ports: ["127.0.0.1:${GIVEWAY_PORTS:-7486}:7480"]

  hazel:
    <<: *robot
    environment: { <<: *settings, GIVEWAY_ID: hazel, GIVEWAY_START: pick-b3, GIVEWAY_GOAL: pick-a1 }
    volumes: [*map, "hazel-keys:/tls:ro", "hazel-state:/var/lib/giveway"]
    ports: ["127.0.0.1:${GIVEWAY_PORTS:-7487}:7480"]

  # An operator's `giveway ctl`. It runs only when asked for.
  ctl:
    <<: *container
    profiles: [tools]
    entrypoint: [giveway, ctl]
    environment: { GIVEWAY_ADDRESS: "robots:7400", GIVEWAY_TLS: /tls }
    healthcheck: { disable: true }
    volumes: ["operator-keys:/tls:ro"]

volumes:
  authority:
  operator-keys:
  amber-keys:
  amber-state:
  birch-keys:
  birch-state:
  cedar-keys:
  cedar-state:
  delta-keys:
  delta-state:
  ember-keys:
  ember-state:
  flint-keys:
  flint-state:
  grove-keys:
  grove-state:
  hazel-keys:
  hazel-state:
