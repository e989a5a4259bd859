# Prometheus rules. List this file under rule_files.
groups:
  - name: noonday
    rules:
      - alert: NoondayMetricsAbsent
        # The second half notices one machine of several going quiet.
        expr: >-
          absent(noonday_status_timestamp_seconds)
          or (max_over_time(noonday_status_timestamp_seconds[1d]) unless noonday_status_timestamp_seconds)
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: noonday's metrics are missing, so its other alerts cannot fire
          runbook: docs/runbook.md

      - alert: NoondayMetricsStale
        # Under the timer, nothing refreshes the text file during a long export.
        expr: time() - noonday_status_timestamp_seconds > 2 * 3600
        labels: {severity: warning}
        annotations:
          summary: noonday last reported {{ $value | humanizeDuration }} ago
          runbook: docs/runbook.md

      - alert: NoondayFeedOverdue
        # The deadline passes even when nothing is running to set the flag.
        expr: noonday_feed_overdue == 1 or noonday_feed_deadline_timestamp_seconds < time()
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: Feed {{ $labels.feed }} has missed its deadline
          runbook: docs/runbook.md

      - alert: NoondayFeedHeld
        expr: noonday_feed_held == 1
        labels: {severity: critical}
        annotations:
          summary: Feed {{ $labels.feed }} holds a day because data has gone missing
          runbook: docs/runbook.md

      - alert: NoondayFeedBreaksRules
        expr: noonday_feed_alert == 1
        labels: {severity: critical}
        annotations:
          summary: The last deposit of feed {{ $labels.feed }} breaks rules that its agent checks
          runbook: docs/runbook.md

      - alert: NoondayFeedNotAccepted
        expr: noonday_feed_verdicts_failed > 0
        labels: {severity: critical}
        annotations:
          summary: The escrow agent has failed or not received a deposit of feed {{ $labels.feed }}
          runbook: docs/runbook.md

      - alert: NoondayFeedVerdictOverdue
        expr: noonday_feed_verdicts_overdue > 0
        labels: {severity: warning}
        annotations:
          summary: A deposit of feed {{ $labels.feed }} has no verdict after two days
          runbook: docs/runbook.md

      - alert: NoondayFeedVerdictsPaused
        expr: noonday_feed_verdicts_paused == 1
        for: 2d
        labels: {severity: info}
        annotations:
          summary: ICANN's interface does not give the verdicts on feed {{ $labels.feed }}
          runbook: docs/runbook.md

      - alert: NoondayFeedFailing
        # Long enough for two retries under the timer.
        expr: noonday_feed_failing == 1
        for: 40m
        labels: {severity: warning}
        annotations:
          summary: Feed {{ $labels.feed }} keeps failing at the {{ $labels.stage }} stage
          runbook: docs/runbook.md

      - alert: NoondayFeedUndelivered
        expr: noonday_feed_undelivered_sets > 0
        for: 2h
        labels: {severity: warning}
        annotations:
          summary: Feed {{ $labels.feed }} has sealed sets that are not delivered
          runbook: docs/runbook.md

      - alert: NoondayFeedFindings
        expr: noonday_feed_set_findings > 0
        labels: {severity: info}
        annotations:
          summary: The last set of feed {{ $labels.feed }} reported faults in the data
          runbook: docs/runbook.md

      - alert: NoondayFeedKeyExpiring
        expr: noonday_feed_key_expiry_timestamp_seconds - time() < 30 * 86400
        labels: {severity: warning}
        annotations:
          summary: Key {{ $labels.key }} of feed {{ $labels.feed }} has under 30 days left
          runbook: docs/runbook.md

      - alert: NoondayArchiveFailing
        expr: noonday_archive_failing == 1 or noonday_archive_waiting_items > 0
        for: 6h
        labels: {severity: warning}
        annotations:
          summary: The archive of {{ $labels.kind }} {{ $labels.name }} keeps failing, or has not taken all that waits
          runbook: docs/archive.md

      - alert: NoondayDrillFailed
        expr: noonday_drill_failed == 1
        labels: {severity: critical}
        annotations:
          summary: The last drill could not restore feed {{ $labels.name }} from its archive
          runbook: docs/archive.md

      - alert: NoondaySourceOverdue
        expr: noonday_source_overdue == 1
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: The data of source {{ $labels.source }} is overdue
          runbook: docs/runbook.md

      - alert: NoondaySourceWrong
        expr: noonday_source_wrong == 1
        labels: {severity: critical}
        annotations:
          summary: The copy of source {{ $labels.source }} is known to differ from the registry
          runbook: docs/runbook.md

      - alert: NoondayVerdictFailed
        expr: noonday_source_verdicts_failed > 0
        labels: {severity: critical}
        annotations:
          summary: A deposit of .{{ $labels.tld }} has failed or has not come, or ICANN has rejected its notification
          runbook: docs/runbook.md

      - alert: NoondayDepositUnjudged
        expr: noonday_source_deposits_unjudged > 0
        labels: {severity: critical}
        annotations:
          summary: A deposit of .{{ $labels.tld }} waits for a person before it gets a verdict
          runbook: docs/runbook.md

      - alert: NoondayNotificationsWaiting
        expr: noonday_source_notifications_waiting > 0
        for: 3h
        labels: {severity: warning}
        annotations:
          summary: Notifications on .{{ $labels.tld }} have not reached ICANN
          runbook: docs/runbook.md

      - alert: NoondaySourceFailing
        # This is also 1 while a source waits for an upload to finish.
        expr: noonday_source_failing == 1
        for: 3h
        labels: {severity: warning}
        annotations:
          summary: Source {{ $labels.source }} keeps failing, or its upload has stalled
          runbook: docs/runbook.md

      - alert: NoondaySourceKeyExpiring
        expr: noonday_source_key_expiry_timestamp_seconds - time() < 30 * 86400
        labels: {severity: warning}
        annotations:
          summary: Key {{ $labels.key }} of source {{ $labels.source }} has under 30 days left
          runbook: docs/runbook.md
