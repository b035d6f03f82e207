apiVersion: apps/v1
kind: Deployment
metadata:
  name: motes-workers
spec:
  selector:
    matchLabels: &labels { app.kubernetes.io/name: motes, app.kubernetes.io/component: worker }
  template:
    metadata:
      labels: *labels
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: worker
          image: motes
          command: [motes-server]
          args:
            - --config=/etc/motes/flags/flags.toml
            - --worker-only
            - --workers=4
          env:
            - name: MOTES_STORE
              valueFrom:
                secretKeyRef: { name: motes-store, key: url }
            - { name: PGSSLROOTCERT, value: /etc/motes/store/root.crt }
          startupProbe: { grpc: { port: 50052 }, periodSeconds: 2, failureThreshold: 300 }
          livenessProbe: { grpc: { port: 50052, service: liveness }, timeoutSeconds: 5 }
          resources:
            requests: { cpu: "4", memory: 6Gi }
            limits: { cpu: "4", memory: 6Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: flags, mountPath: /etc/motes/flags, readOnly: true }
            - { name: store, mountPath: /etc/motes/store, readOnly: true }
      volumes:
        - { name: flags, configMap: { name: motes-flags } }
        # The authority that signed the database's certificate, which sslmode=verify-full needs.
        - name: store
          secret:
            secretName: motes-store
            items: [{ key: root.crt, path: root.crt }]
            optional: true
---
# A worker uses a whole core or none, so the use of the cores tells whether tasks are waiting.
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: motes-workers
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: motes-workers }
  minReplicas: 1
  maxReplicas: 12
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: { type: Utilization, averageUtilization: 70 }
