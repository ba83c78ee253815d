# Alerts on `motiflet watch --changes --odd --metrics-port PORT --sensor-metrics`.
# Name this file under `rule_files` in Prometheus's configuration.
groups:
  - name: motiflet-machines
    rules:
      - alert: MachineNeedsALook
        expr: >-
          motiflet_sensor_state{state=~"changed|odd|stopped"} == 1
          unless ignoring (state) motiflet_sensor_muted == 1
        annotations:
          summary: "{{ $labels.sensor }}: {{ $labels.state }}"
      - alert: SensorUnwatched
        expr: >-
          motiflet_sensor_state{state="unwatched"} == 1
          unless ignoring (state) motiflet_sensor_muted == 1
        for: 1h
        annotations:
          summary: "{{ $labels.sensor }} cannot be watched. The log of motiflet says why."
  - name: motiflet-stream
    rules:
      - alert: StreamHeldUp
        expr: motiflet_kafka_down + motiflet_registry_down + motiflet_partitions_down > 0
        for: 5m
        annotations:
          summary: "{{ $labels.instance }} is waiting for Kafka or the schema registry."
