# A sweep on Kubernetes, with KubeRay 1.6 or later. Build and push the Dockerfile's image and name it below.
# Put the experiment and its files on a volume claimed as `metaopt-study`, then:
#
#   kubectl apply -f cluster/rayjob.yaml
#
# Only the head mounts the volume. A job that is retried, or applied again, resumes from it.
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: metaopt-sweep
spec:
  entrypoint: metaopt sweep /study/experiment.toml --out /study/results --address auto
  shutdownAfterJobFinishes: true
  backoffLimit: 2
  rayClusterSpec:
    rayVersion: "2.61.0"
    # KubeRay makes a token, keeps it in a Secret and gives it to every pod.
    authOptions:
      mode: token
    enableInTreeAutoscaling: true
    headGroupSpec:
      rayStartParams:
        num-cpus: "0" # the head's cores are the driver's
      template:
        spec:
          securityContext:
            fsGroup: 1000
          containers:
            - name: head
              image: metaopt:0.1.0
              resources:
                requests: { cpu: "2", memory: 4Gi }
                limits: { cpu: "2", memory: 4Gi }
              volumeMounts:
                - { name: study, mountPath: /study }
          volumes:
            - name: study
              persistentVolumeClaim:
                claimName: metaopt-study
    workerGroupSpecs:
      - groupName: workers
        replicas: 1
        minReplicas: 0
        maxReplicas: 25
        rayStartParams: {}
        template:
          spec:
            containers:
              - name: worker
                image: metaopt:0.1.0
                # Equal requests and limits, so that a time budget buys the same work on every pod.
                resources:
                  requests: { cpu: "4", memory: 8Gi }
                  limits: { cpu: "4", memory: 8Gi }
