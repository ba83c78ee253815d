# The stream in Beam YAML:
#   python -m apache_beam.yaml.main --yaml_pipeline_file=deploy/pipeline.yaml --runner=FnApiRunner
pipeline:
  transforms:
    - type: ReadSamplesFromKafka
      config:
        url: kafka://127.0.0.1:9092/samples
        gather: 1d
        control: kafka://127.0.0.1:9092/control
        error_handling: {output: unreadable}

    - type: DetectMotifs
      input: ReadSamplesFromKafka
      config: {length: 0.6s, window: 60s, hop: 5s, cycles: true}

    - type: Filter
      input: DetectMotifs.output
      config: {language: python, keep: "type != 'faded'"}

    - type: WriteEventsToKafka
      name: WriteEvents
      input: Filter
      config: {url: "kafka://127.0.0.1:9092/motifs"}

    - type: WriteEventsToKafka
      name: WriteCycles
      input: DetectMotifs.cycles
      config: {url: "kafka://127.0.0.1:9092/cycles"}

    - type: WriteEventsToKafka
      name: WriteDeadLetters
      input: ReadSamplesFromKafka.unreadable
      config: {url: "kafka://127.0.0.1:9092/dead-letters"}

providers:
  - type: python
    config: {}
    transforms:
      AnalyzeRecordings: motiflet_transforms.transforms.yaml.AnalyzeRecordings
      DetectMotifs: motiflet_transforms.transforms.yaml.DetectMotifs
      ExtentFunctions: motiflet_transforms.transforms.yaml.ExtentFunctions
      ReadSamplesFromKafka: motiflet_transforms.transforms.yaml.ReadSamplesFromKafka
      WriteEventsToKafka: motiflet_transforms.transforms.yaml.WriteEventsToKafka
