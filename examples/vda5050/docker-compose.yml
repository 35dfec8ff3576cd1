# Three simulated VDA 5050 vehicles on one Mosquitto, each with its adapter and its daemon.
#
#   docker compose up --build       then open http://localhost:7480
#   docker compose run --rm ctl job add inbound-1:pick outbound-2:drop --wait
#   docker compose run --rm ctl --robot beech status
#   docker compose restart broker
#   docker compose down
#
# The network is private, so there is no TLS. docs/guides/vda5050.md tells the rest.

x-container: &container
  image: ${GIVEWAY_IMAGE:-giveway}
  pull_policy: never
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-daemon: &daemon
  <<: *container
  volumes: [".:/site:ro"]
  networks:
    default: { aliases: [robots] }

x-settings: &settings
  GIVEWAY_MAP: /site/hall.toml
  GIVEWAY_FLEET_SIZE: "3"
  GIVEWAY_DRIVE: "on"
  GIVEWAY_RADIUS: "0.4"
  GIVEWAY_LISTEN: 0.0.0.0:7400
  GIVEWAY_SEEDS: robots
  GIVEWAY_INSECURE: "on"
  GIVEWAY_HTTP: 0.0.0.0:7480
  GIVEWAY_STATE_DIR: /var/lib/giveway
  GIVEWAY_LOGINS: /var/lib/giveway/logins.toml

x-tool: &tool
  <<: *container
  # It is ash that builds the image.
  depends_on: [ash]
  healthcheck: { disable: true }
  environment: { GIVEWAY_MANUFACTURER: demo, GIVEWAY_BROKER: "mqtt://broker:1883" }

services:
  broker:
    image: ${MOSQUITTO_IMAGE:-eclipse-mosquitto:2}
    volumes: ["./mosquitto.conf:/mosquitto/config/mosquitto.conf:ro"]

  ash:
    <<: *daemon
    build: { context: ../.., dockerfile: deploy/Dockerfile, args: [BUILDER] }
    ports: ["127.0.0.1:${GIVEWAY_PORTS:-7480}:7480"]
    environment: { <<: *settings, GIVEWAY_ID: ash, GIVEWAY_START: park-1 }
  ash-adapter:
    <<: *tool
    command: vda5050 --serial ash --address ash:7400
  ash-vehicle:
    <<: *tool
    command: vda5050-sim --serial ash --at 6,0 --vda-version 2.1 --map-id hall

  beech:
    <<: *daemon
    environment: { <<: *settings, GIVEWAY_ID: beech, GIVEWAY_START: park-3 }
  beech-adapter:
    <<: *tool
    command: vda5050 --serial beech --address beech:7400
  beech-vehicle:
    <<: *tool
    command: vda5050-sim --serial beech --at 4,6 --vda-version 3.0 --map-id hall

  cherry:
    <<: *daemon
    environment: { <<: *settings, GIVEWAY_ID: cherry, GIVEWAY_START: park-5 }
  cherry-adapter:
    <<: *tool
    command: vda5050 --serial cherry --address cherry:7400
  cherry-vehicle:
    <<: *tool
    command: vda5050-sim --serial cherry --at 8,6 --vda-version 3.0 --map-id hall --battery 15

  # An operator's `giveway ctl`. It runs only when asked for.
  ctl:
    <<: *container
    profiles: [tools]
    entrypoint: [giveway, ctl]
    environment: { GIVEWAY_ADDRESS: "ash:7400" }
    healthcheck: { disable: true }
