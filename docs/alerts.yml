# Prometheus alert rules for Keyscope. Add this file to `rule_files`, and fit the thresholds to your traffic.
groups:
  - name: keyscope
    rules:
      - alert: KeyscopeAuthenticationFailuresRising
        expr: |
          sum by (job) (rate(keyscope_requests_total{outcome=~"INVALID_API_KEY|EXPIRED_API_KEY|DISABLED_API_KEY|REVOKED_API_KEY|SIGNATURE_REQUIRED|INVALID_SIGNATURE|TIMESTAMP_EXPIRED|REPLAYED_REQUEST|IP_NOT_ALLOWED"}[5m]))
          > 0.5 + 3 *
          sum by (job) (rate(keyscope_requests_total{outcome=~"INVALID_API_KEY|EXPIRED_API_KEY|DISABLED_API_KEY|REVOKED_API_KEY|SIGNATURE_REQUIRED|INVALID_SIGNATURE|TIMESTAMP_EXPIRED|REPLAYED_REQUEST|IP_NOT_ALLOWED"}[6h] offset 15m))
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: Authentication fails at more than three times its usual rate.
          description: Someone is guessing keys, or a client has a key that stopped working. See the request.denied events.

      - alert: KeyscopeLockoutsRising
        expr: |
          sum by (job) (increase(keyscope_lockouts_total[10m]))
          > 5 + 3 * 600 * sum by (job) (rate(keyscope_lockouts_total[6h] offset 15m))
        labels:
          severity: warning
        annotations:
          summary: Addresses are being locked out at more than three times the usual rate.
          description: See the address.locked events. If they name your proxy, set KEYSCOPE_TRUST_PROXY.

      - alert: KeyscopeThrottlingRising
        expr: |
          sum by (job) (rate(keyscope_requests_total{outcome="RATE_LIMITED"}[5m]))
          + sum by (job) (rate(keyscope_denials_total{code=~"RATE_LIMITED|CREDITS_EXHAUSTED"}[5m]))
          > 0.5 + 3 * (
            sum by (job) (rate(keyscope_requests_total{outcome="RATE_LIMITED"}[6h] offset 15m))
            + sum by (job) (rate(keyscope_denials_total{code=~"RATE_LIMITED|CREDITS_EXHAUSTED"}[6h] offset 15m))
          )
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: Rate limits and credits refuse requests at more than three times the usual rate.
          description: The request.denied events name the keys.

      - alert: KeyscopeDegraded
        expr: keyscope_degraded == 1
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: '{{ $labels.instance }} cannot use Redis.'
          description: It limits on its own or answers 503, and each change to a key takes ten seconds.

      - alert: KeyscopeKeyStoreFailing
        expr: rate(keyscope_store_errors_total{store="keys"}[2m]) > 0
        for: 3m
        labels:
          severity: critical
        annotations:
          summary: Calls from {{ $labels.instance }} to the key store are failing.
          description: Requests that need the store get 503. The node's log names the cause.

      - alert: KeyscopeStoreUnwritable
        expr: keyscope_store_unwritable == 1
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: '{{ $labels.instance }} cannot write to the key store.'
          description: No key can be revoked, and calls that spend credits get 503. The node's log names the cause.

      - alert: KeyscopeUnavailable
        expr: keyscope_unavailable == 1
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: '{{ $labels.instance }} cannot serve.'
          description: A store that it needs is down, or has a newer format. The node's log names the cause.

      - alert: KeyscopeWebhooksFailing
        expr: max by (job) (keyscope_webhook_wait_seconds) > 900
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: An event has waited over 15 minutes for a webhook's receiver.
          description: It is tried for three days. `keyscope webhooks status` shows the last failure.
