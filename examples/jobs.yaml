# yaml-language-server: $schema=../schema/spec.schema.json
#
#   clujo start examples/jobs.yaml
#   clujo trigger report            # from a second terminal
operations: ./operations.ts

x-retried: &retried
  retryPolicy: { maxRetries: 2, retryDelayMs: 1000 }
  timeoutMs: 10000

jobs:
  - name: disk
    operation: shell
    params:
      command: df -h "$FOLDER" | tail -n 1
      env: { FOLDER: . }
    <<: *retried
  - { name: memory, operation: measureMemory }
  - { name: summary, operation: summarise, params: { warnBelowMb: 256 } }
  - name: heartbeat
    operation: shell
    params:
      command: echo "tick $CLUJO_SCHEDULED_AT ran on $(uname -n)"

workflows:
  - report:
      sequence:
        - measure:
            parallel: [disk, memory]
        - summary

schedules:
  - { run: heartbeat, cron: "*/5 * * * * *" }
  - run: report
    cron: "0 9 * * MON-FRI"
    timezone: Europe/Berlin
    runOnStartup: true
