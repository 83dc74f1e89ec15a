import { isIP } from 'node:net';
import { type Cluster, Redis } from 'ioredis';

export type RedisSource = string | Redis | Cluster;

const reconnect = (attempt: number): number => Math.min(attempt * 50, 500);

/** For each server. A command that was sent again would be charged twice. */
const perServer = { autoResendUnfulfilledCommands: false, stringNumbers: false, disconnectTimeout: 200 };

const single = {
  ...perServer,
  lazyConnect: true,
  enableAutoPipelining: true,
  // Charges come in batches already, and must not wait for the end of the turn.
  autoPipeliningIgnoredCommands: ['keyscopeCharge'],
  // A queued command would hold its request for a minute.
  enableOfflineQueue: false,
  maxRetriesPerRequest: 0,
  retryStrategy: reconnect,
};

function copySingle(source: Redis): Redis {
  return source.duplicate({
    ...single,
    role: 'master',
    // A primary that has been replaced may go on answering, with stamps that writers no longer void.
    failoverDetector: true,
    sentinelRetryStrategy: reconnect,
    sentinelReconnectStrategy: reconnect,
    sentinelCommandTimeout: source.options.sentinelCommandTimeout ?? 1000,
  });
}

function copyCluster(source: Cluster): Cluster {
  return source.duplicate([], {
    lazyConnect: true,
    enableOfflineQueue: false,
    enableAutoPipelining: false,
    // A replica may still hold a stamp that the primary has voided.
    scaleReads: 'master',
    // Neither a command nor a node's connection may outlive a failure unnoticed: the epoch has to rise first.
    retryDelayOnFailover: 0,
    retryDelayOnClusterDown: 0,
    clusterNodeRetryStrategy: null,
    slotsRefreshInterval: 1000,
    clusterRetryStrategy: reconnect,
    redisOptions: { ...source.options.redisOptions, ...perServer },
  });
}

/** Node sends no TLS server name unless it is given one, and a shared endpoint routes by it. */
function withServerName(client: Redis): Redis {
  const { tls, host, sentinels, path } = client.options;
  if (tls && host && !isIP(host) && !sentinels && !path)
    client.options.tls = { servername: host, ...(typeof tls === 'object' && tls) };
  return client;
}

/** The host's client lends its address, credentials and key prefix. The connection is Keyscope's own, not yet opened. */
export function createClient(source: RedisSource): Redis | Cluster {
  if (typeof source === 'string')
    return withServerName(new Redis(source, { ...single, connectTimeout: 3000 }));
  return source.isCluster ? copyCluster(source as Cluster) : withServerName(copySingle(source as Redis));
}
