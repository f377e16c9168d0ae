# rtor on every node. docs/containers.md explains each privilege, and how to remove it all.
apiVersion: v1
kind: ConfigMap
metadata:
  name: rtor
  namespace: kube-system
data:
  # As in rtor(8). As it stands it enrols nothing, and a pod opts in with the label `rtor: thin`.
  rtor.conf: |
    [settings]
    #rrthresh = 4

    # Every pod of the node:
    #[attach]
    #cgroup = kubepods.slice
    #thin = on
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
      serviceAccountName: rtor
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
              add: [SYS_ADMIN, NET_ADMIN, NET_BROADCAST, SYS_PTRACE]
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
            - {name: pods, mountPath: /pods, readOnly: true}
        # These two are apart, so that nothing with privileges uses the network.
        - name: metrics
          image: localhost/rtor:0.2.0
          imagePullPolicy: IfNotPresent
          command: [/bin/httpd, -f, -p, "9765", -h, /srv]
          ports:
            - {name: metrics, containerPort: 9765}
          securityContext: &unprivileged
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
        - name: pods
          image: localhost/rtor:0.2.0
          imagePullPolicy: IfNotPresent
          command: [/sbin/pods]
          env:
            - {name: NODE, valueFrom: {fieldRef: {fieldPath: spec.nodeName}}}
          securityContext: *unprivileged
          resources:
            requests: {cpu: 1m, memory: 16Mi}
          volumeMounts:
            - {name: pods, mountPath: /pods}
            - {name: account, mountPath: /var/run/secrets/kubernetes.io/serviceaccount, readOnly: true}
      volumes:
        - {name: bpffs, hostPath: {path: /sys/fs/bpf, type: Directory}}
        - {name: cgroups, hostPath: {path: /sys/fs/cgroup, type: Directory}}
        - {name: config, configMap: {name: rtor}}
        - {name: state, emptyDir: {medium: Memory, sizeLimit: 1Mi}}
        - {name: pods, emptyDir: {medium: Memory, sizeLimit: 1Mi}}
        - name: account
          projected:
            sources:
              - serviceAccountToken: {path: token}
              - configMap: {name: kube-root-ca.crt}
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: rtor
  namespace: kube-system
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: rtor
rules:
  - {apiGroups: [""], resources: [pods], verbs: [list, watch]}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: rtor
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: rtor}
subjects:
  - {kind: ServiceAccount, name: rtor, namespace: kube-system}
