# One process and one volume for each station, with all its floors. Pod throng-N reads the site file throng-N.toml, so a
# station is added by adding a file and raising `replicas`. First create the secret:
#   kubectl create secret generic throng --from-literal=THRONG_MQTT_PASSWORD=… --from-literal=THRONG_HTTP_TOKEN=… \
#     --from-literal=AWS_ACCESS_KEY_ID=… --from-literal=AWS_SECRET_ACCESS_KEY=…
apiVersion: v1
kind: ConfigMap
metadata:
  name: throng-sites
data:
  throng-0.toml: |
    name = "central"
    floors = [
      { name = "concourse", walkable = "POLYGON ((0 0, 40 0, 40 20, 0 20, 0 0))" },
      { name = "platform", walkable = "POLYGON ((0 0, 200 0, 200 10, 0 10, 0 0))" },
    ]
    exits = [
      { name = "street", floor = "concourse", area = "POLYGON ((0 8, 1 8, 1 12, 0 12, 0 8))" },
      { name = "stairs-top", floor = "concourse", area = "POLYGON ((39 4, 40 4, 40 7, 39 7, 39 4))" },
      { name = "stairs-foot", floor = "platform", area = "POLYGON ((50 4, 51 4, 51 7, 50 7, 50 4))" },
      { name = "track", floor = "platform", vehicles = true, area = "POLYGON ((0 0, 200 0, 200 0.5, 0 0.5, 0 0))" },
    ]
    links = [{ name = "stairs", kind = "stairs", ends = ["stairs-top", "stairs-foot"] }]
    mqtt = { url = "mqtts://broker.example.org:8883", username = "throng" }
    upload = { url = "s3://crowds/stations", region = "eu-central-1" }
    storage.tables_days = 7
  throng-1.toml: |
    name = "harbour"
    floor.walkable = "POLYGON ((0 0, 200 0, 200 10, 0 10, 0 0))"
    mqtt = { url = "mqtts://broker.example.org:8883", username = "throng" }
    upload = { url = "s3://crowds/stations", region = "eu-central-1" }
    storage.tables_days = 7
---
apiVersion: v1
kind: Service
metadata:
  name: throng
spec:
  clusterIP: None
  # A station that has lost its broker is the one whose page and metrics are wanted.
  publishNotReadyAddresses: true
  selector: {app: throng}
  ports:
    - {name: http, port: 9464}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: throng
spec:
  serviceName: throng
  replicas: 2
  podManagementPolicy: Parallel
  selector:
    matchLabels: {app: throng}
  template:
    metadata:
      labels: {app: throng}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "9464"}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 60
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        fsGroup: 65532
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: throng
          # Build it from deploy/Dockerfile, and name your registry here.
          image: throng:0.1.0
          args:
            - run
            - --config=/etc/throng/$(POD).toml
            - --out=/var/lib/throng
            - --set=http.listen=0.0.0.0:9464
            - --log-format=json
          env:
            - name: POD
              valueFrom:
                fieldRef: {fieldPath: metadata.name}
          envFrom:
            - secretRef: {name: throng}
          ports:
            - {name: http, containerPort: 9464}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 5
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 20
          readinessProbe:
            httpGet: {path: /readyz, port: http}
          resources:
            requests: {cpu: "1", memory: 512Mi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: sites, mountPath: /etc/throng, readOnly: true}
            - {name: data, mountPath: /var/lib/throng}
      volumes:
        - name: sites
          configMap: {name: throng-sites}
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 50Gi}
