# Starts and stops the database servers of .ci/run, on loopback and without durability. Their files are in $databases.

free_port() {
  node -e 'const s = net.createServer().listen(0, "127.0.0.1", () => { console.log(String(s.address().port)); s.close(); })'
}

# PostgreSQL will not run as root.
as_postgres() {
  if [ "$(id -u)" = 0 ]; then (cd / && runuser -u postgres -- "$@"); else "$@"; fi
}

# start_postgres NAME BIN: starts a server from the programs in BIN, and sets $url.
start_postgres() {
  local data=$databases/$1 port
  port=$(free_port)
  install -d -m 700 "$data"
  if [ "$(id -u)" = 0 ]; then chown postgres "$data"; fi
  as_postgres "$2/initdb" -D "$data" -U postgres -A trust -E UTF8 --locale=C.UTF-8 --no-sync >/dev/null
  as_postgres "$2/pg_ctl" start -s -w -D "$data" -l "$data/log" \
    -o "-p $port -h 127.0.0.1 -k '' -c fsync=off -c max_connections=200" || { cat "$data/log"; exit 1; }
  servers+=("$(head -n 1 "$data/postmaster.pid")")
  url="postgres://postgres@127.0.0.1:$port/postgres"
}

# serve_mysql NAME PROGRAM [FLAG]...: serves the files that were made for NAME, and sets $url.
serve_mysql() {
  local data=$databases/$1 port
  port=$(free_port)
  "$2" --no-defaults --user="$(id -un)" --datadir="$data" --socket="$data.sock" --pid-file="$data.pid" \
    --bind-address=127.0.0.1 --port="$port" --character-set-server=utf8mb4 --max-connections=500 \
    --innodb-flush-log-at-trx-commit=0 --innodb-doublewrite=0 --performance-schema=OFF "${@:3}" >"$data.log" 2>&1 &
  servers+=($!)
  until grep -qs 'ready for connections' "$data.log"; do
    kill -0 $! 2>/dev/null || { cat "$data.log"; exit 1; }
    sleep 0.2
  done
  url="mysql://root@127.0.0.1:$port/mysql"
}

start_mariadb() {
  mariadb-install-db --no-defaults --user="$(id -un)" --datadir="$databases/mariadb" --skip-test-db \
    --auth-root-authentication-method=normal >/dev/null
  serve_mysql mariadb mariadbd
}

# start_mysql BIN
start_mysql() {
  "$1/mysqld" --no-defaults --initialize-insecure --user="$(id -un)" --datadir="$databases/mysql" 2>"$databases/mysql-init.log" ||
    { cat "$databases/mysql-init.log"; exit 1; }
  serve_mysql mysql "$1/mysqld" --mysqlx=OFF --skip-log-bin
}

servers=()

# SIGQUIT ends PostgreSQL at once, and MySQL in good order.
stop_servers() {
  for server in "${servers[@]}"; do kill -QUIT "$server" 2>/dev/null || true; done
  for server in "${servers[@]}"; do timeout 30 tail --pid="$server" -s 0.2 -f /dev/null || kill -KILL "$server"; done
  servers=()
}
