#!/bin/sh
# Runners start a worker with flags alone (--worker_pool, --id=...). The rest is a command.
case "$1" in
    -h | --help | --version) exec motiflet "$@" ;;
    -*) exec /opt/apache/beam/boot "$@" ;;
    *) exec motiflet "$@" ;;
esac
