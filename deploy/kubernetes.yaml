# Three robots' daemons, named after their pods. docs/deployment.md says how to make the map and the keys.

apiVersion: v1
kind: Service
metadata:
  name: giveway
spec:
  # Headless: its name gives the address of every pod, and is the one seed.
  clusterIP: None
  # A daemon is ready only when it has found the others.
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/name: giveway
  ports:
    - name: grpc
      port: 7400
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: giveway-robots
data:
  giveway-0.toml: |
    version = 1
    start = "charger-1"
  giveway-1.toml: |
    version = 1
    start = "charger-2"
  giveway-2.toml: |
    version = 1
    start = "charger-3"
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: giveway
spec:
  serviceName: giveway
  replicas: 3
  # In order, the first pod would wait for ever for the second.
  podManagementPolicy: Parallel
  selector:
    matchLabels:
      app.kubernetes.io/name: giveway
  template:
    metadata:
      labels:
        app.kubernetes.io/name: giveway
    spec:
      automountServiceAccountToken: false
      # They would add GIVEWAY_* variables of their own.
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: giveway
          image: giveway
          imagePullPolicy: IfNotPresent
          env:
            - name: GIVEWAY_ID
              valueFrom:
                fieldRef:
                  fieldPath: metadata.name
            - { name: GIVEWAY_CONFIG, value: "/etc/giveway/robots/$(GIVEWAY_ID).toml" }
            - { name: GIVEWAY_MAP, value: /etc/giveway/map/warehouse.toml }
            # `ctl found` makes the fleet, so a pod that loses its volume cannot make another.
            - { name: GIVEWAY_JOIN, value: "on" }
            - { name: GIVEWAY_STATE_DIR, value: /var/lib/giveway }
            - { name: GIVEWAY_LISTEN, value: "0.0.0.0:7400" }
            - { name: GIVEWAY_SEEDS, value: giveway }
            - { name: GIVEWAY_TLS, value: /etc/giveway/tls }
            - { name: GIVEWAY_JOIN_TIMEOUT, value: 0s }
            - { name: GIVEWAY_HTTP, value: "127.0.0.1:7480" }
            - { name: GIVEWAY_LOG_FORMAT, value: json }
          ports:
            - { name: grpc, containerPort: 7400 }
          # Kubernetes's own gRPC probe cannot show a certificate.
          livenessProbe:
            exec:
              command: [giveway, ctl, health]
            timeoutSeconds: 5
          readinessProbe:
            exec:
              command: [giveway, ctl, health, --ready]
            periodSeconds: 5
            timeoutSeconds: 5
          resources:
            requests: { cpu: 100m, memory: 64Mi }
            limits: { memory: 1Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - { name: robots, mountPath: /etc/giveway/robots, readOnly: true }
            - { name: map, mountPath: /etc/giveway/map, readOnly: true }
            - { name: state, mountPath: /var/lib/giveway }
            # A container sees no key but its own.
            - { name: keys, mountPath: /etc/giveway/tls/ca.pem, subPath: ca.pem, readOnly: true }
            - { name: keys, mountPath: /etc/giveway/tls/cert.pem, subPathExpr: $(GIVEWAY_ID).cert, readOnly: true }
            - { name: keys, mountPath: /etc/giveway/tls/key.pem, subPathExpr: $(GIVEWAY_ID).key, readOnly: true }
      volumes:
        - name: robots
          configMap:
            name: giveway-robots
        - name: map
          configMap:
            name: giveway-map
        - name: keys
          secret:
            secretName: giveway-keys
            defaultMode: 288 # 0440
  volumeClaimTemplates:
    - metadata:
        name: state
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests:
            storage: 1Gi
