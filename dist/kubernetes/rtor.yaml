# rtor on every node. docs/containers.md explains each privilege, and how to remove it all.
apiVersion: v1
kind: ConfigMap
metadata:
  name: rtor
  namespace: kube-system
data:
  # As in rtor(8). As it stands it enrols nothing, and pods opt in for themselves.
  rtor.conf: |
    [settings]
    #rrthresh = 4

    # Every pod of the node:
    #[attach]
    #cgroup = kubepods.slice
    #algo = rtor_thin
  # "true" unloads rtor from every node. Deleting the pods does not.
  unload: "false"
---
apiVersion: apps/v1
kind: DaemonSet
metadata:
  name: rtor
  namespace: kube-system
  labels:
    app.kubernetes.io/name: rtor
spec:
  selector:
    matchLabels:
      app.kubernetes.io/name: rtor
  updateStrategy:
    type: RollingUpdate
    rollingUpdate:
      maxSurge: 0
      maxUnavailable: 10%
  template:
    metadata:
      labels:
        app.kubernetes.io/name: rtor
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9765"
        prometheus.io/path: /metrics.txt
    spec:
      hostPID: true
      automountServiceAccountToken: false
      priorityClassName: system-node-critical
      nodeSelector:
        kubernetes.io/os: linux
      tolerations:
        - operator: Exists
      containers:
        - name: agent
          image: localhost/rtor:0.2.0
          imagePullPolicy: IfNotPresent
          command: [/sbin/agent]
          securityContext:
            runAsUser: 0
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
              add: [SYS_ADMIN, NET_ADMIN, SYS_PTRACE]
            # The runtimes' profiles forbid writing to /sys/fs/bpf.
            appArmorProfile:
              type: Unconfined
            seLinuxOptions:
              type: spc_t
          readinessProbe:
            exec:
              command: [/sbin/agent, ready]
            periodSeconds: 10
            timeoutSeconds: 5
          resources:
            requests: {cpu: 5m, memory: 32Mi}
          volumeMounts:
            - {name: bpffs, mountPath: /sys/fs/bpf}
            - {name: cgroups, mountPath: /sys/fs/cgroup, readOnly: true}
            - {name: config, mountPath: /etc/rtor, readOnly: true}
            - {name: state, mountPath: /run}
        # Apart, so that nothing with privileges listens on the network.
        - name: metrics
          image: localhost/rtor:0.2.0
          imagePullPolicy: IfNotPresent
          command: [/bin/httpd, -f, -p, "9765", -h, /srv]
          ports:
            - {name: metrics, containerPort: 9765}
          securityContext:
            runAsUser: 65534
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities:
              drop: [ALL]
            seccompProfile:
              type: RuntimeDefault
          resources:
            requests: {cpu: 1m, memory: 4Mi}
          volumeMounts:
            - {name: state, mountPath: /srv, readOnly: true}
      volumes:
        - {name: bpffs, hostPath: {path: /sys/fs/bpf, type: Directory}}
        - {name: cgroups, hostPath: {path: /sys/fs/cgroup, type: Directory}}
        - {name: config, configMap: {name: rtor}}
        - {name: state, emptyDir: {medium: Memory, sizeLimit: 1Mi}}
