# A Ray cluster on your own hosts, reached by SSH. Fill in the addresses and the user, then, in a clone:
#
#   python -m pip wheel --no-deps --wheel-dir dist .
#   mkdir -p ~/.ray && (umask 077 && openssl rand -hex 32 > ~/.ray/auth_token)    # unless you have one
#   ray up cluster/hosts.yaml
#   ray rsync-up cluster/hosts.yaml study/ study/
#   ray exec cluster/hosts.yaml --tmux \
#       'RAY_AUTH_MODE=token ~/metaopt-env/bin/metaopt sweep study/experiment.toml --out results --address auto'
#   ray rsync-down cluster/hosts.yaml results/ results/
cluster_name: metaopt

provider:
  type: local
  head_ip: 192.0.2.10
  worker_ips: [192.0.2.11, 192.0.2.12]

auth:
  ssh_user: YOUR_USER

file_mounts:
  ~/metaopt-wheel: ./dist
  ~/.ray/auth_token: ~/.ray/auth_token

# Every host needs the same Python, 3.11 or later.
setup_commands:
  - chmod 600 ~/.ray/auth_token
  - python3 -m venv ~/metaopt-env
  - ~/metaopt-env/bin/pip install ~/metaopt-wheel/metaopt-*.whl
  - ~/metaopt-env/bin/pip install --force-reinstall --no-deps ~/metaopt-wheel/metaopt-*.whl
  # `ray up`, `ray exec` and `ray down` call `ray` in a login shell.
  - grep -q metaopt-env ~/.bashrc || echo 'export PATH="$HOME/metaopt-env/bin:$PATH"' >> ~/.bashrc

# `ray stop` ends every Ray of this user on the host: give the cluster hosts, or an account, of its own.
head_start_ray_commands:
  - ~/metaopt-env/bin/ray stop
  - >-
    RAY_AUTH_MODE=token RAY_worker_niceness=0 ~/metaopt-env/bin/ray start --head --port=6379 --include-dashboard=false
    --disable-usage-stats --autoscaling-config=~/ray_bootstrap_config.yaml

worker_start_ray_commands:
  - ~/metaopt-env/bin/ray stop
  - RAY_AUTH_MODE=token RAY_worker_niceness=0 ~/metaopt-env/bin/ray start --address=$RAY_HEAD_IP:6379
