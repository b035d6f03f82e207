# API servers and workers, on a PostgreSQL that you provide. docs/operations.md has the three
# secrets to create first.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - api.yaml
  - workers.yaml
images:
  - name: motes
    newName: registry.example.org/motes
    newTag: latest
configMapGenerator:
  - name: motes-flags
    files:
      - flags.toml
