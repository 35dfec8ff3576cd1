{first_line} One container for each robot, with mutual TLS and no coordinator.
#
#   docker compose up
#   docker compose run --rm ctl fleet
#   docker compose down --volumes   also forgets the keys and where the robots stand

x-container: &container
  image: ${{GIVEWAY_IMAGE:-{image}}}
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-robot: &robot
  <<: *container
  depends_on:
    keys:
      condition: service_completed_successfully
  networks:
    default:
      # This one name gives the address of every robot that is up.
      aliases: [robots]
  environment:
    GIVEWAY_LATENCY: ${{GIVEWAY_LATENCY:-{latency}}}
    GIVEWAY_JITTER: ${{GIVEWAY_JITTER:-{jitter}}}
    GIVEWAY_ALGORITHM: ${{GIVEWAY_ALGORITHM:-{algorithm}}}
    GIVEWAY_CONFIG: /fleet/robots/robot.toml
    GIVEWAY_LISTEN: 0.0.0.0:7400
    GIVEWAY_SEEDS: robots
    GIVEWAY_JOIN_TIMEOUT: 0s
    GIVEWAY_TLS: /tls
    GIVEWAY_HTTP: 0.0.0.0:7480
    GIVEWAY_HTTP_PUBLIC: "on"
{simulation}
services:
  # Makes the keys that are missing, and ends. Each robot gets only its own.
  keys:
    <<: *container
    user: "0"
    cap_add: [CHOWN, DAC_OVERRIDE]
    network_mode: none
    healthcheck:
      disable: true
    command:
      - certs
      - /keys
      - --owner=65532
{ids}    volumes:
      - authority:/keys
      - operator-keys:/keys/operators/admin
{key_folders}{robots}
  # An operator's `giveway ctl`. It runs only when asked for.
  ctl:
    <<: *container
    profiles: [tools]
    entrypoint: [giveway, ctl]
    healthcheck:
      disable: true
    environment:
      GIVEWAY_ADDRESS: robots:7400
      GIVEWAY_TLS: /tls
    volumes:
      - operator-keys:/tls:ro

volumes:
  authority:
  operator-keys:
{key_volumes}{state_volumes}