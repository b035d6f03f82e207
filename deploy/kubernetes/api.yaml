apiVersion: apps/v1
kind: Deployment
metadata:
  name: motes-api
spec:
  replicas: 2
  selector:
    matchLabels: &labels { app.kubernetes.io/name: motes, app.kubernetes.io/component: api }
  template:
    metadata:
      labels: *labels
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: api
          image: motes
          command: [motes-server]
          args:
            - --config=/etc/motes/flags/flags.toml
            - --workers=0
            - --listen=0.0.0.0:50051
            - --http=0.0.0.0:8080
            - --allow-host=motes
            - --tls-cert=/etc/motes/tls/tls.crt
            - --tls-key=/etc/motes/tls/tls.key
            - --tokens=/etc/motes/tokens/tokens
          env:
            - name: MOTES_STORE
              valueFrom:
                secretKeyRef: { name: motes-store, key: url }
            - { name: PGSSLROOTCERT, value: /etc/motes/store/root.crt }
          ports:
            - { name: grpc, containerPort: 50051 }
            - { name: https, containerPort: 8080 }
          # A migration may take a while.
          startupProbe: { grpc: { port: 50052 }, periodSeconds: 2, failureThreshold: 300 }
          readinessProbe: { grpc: { port: 50052 } }
          livenessProbe: { grpc: { port: 50052, service: liveness }, timeoutSeconds: 5 }
          resources:
            requests: { cpu: 250m, memory: 512Mi }
            limits: { cpu: "2", memory: 6Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: flags, mountPath: /etc/motes/flags, readOnly: true }
            - { name: store, mountPath: /etc/motes/store, readOnly: true }
            - { name: tls, mountPath: /etc/motes/tls, readOnly: true }
            - { name: tokens, mountPath: /etc/motes/tokens, readOnly: true }
      volumes:
        - { name: flags, configMap: { name: motes-flags } }
        # The authority that signed the database's certificate, which sslmode=verify-full needs.
        - name: store
          secret:
            secretName: motes-store
            items: [{ key: root.crt, path: root.crt }]
            optional: true
        - { name: tls, secret: { secretName: motes-tls, defaultMode: 288 } }
        - { name: tokens, secret: { secretName: motes-tokens, defaultMode: 288 } }
---
apiVersion: v1
kind: Service
metadata:
  name: motes
spec:
  selector: { app.kubernetes.io/name: motes, app.kubernetes.io/component: api }
  ports:
    - { name: grpc, port: 50051, targetPort: grpc }
    - { name: https, port: 8080, targetPort: https }
