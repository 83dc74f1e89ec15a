const { Redis } = require('ioredis');
const { createConnection } = require('mongoose');
const { use } = require('./use.cjs');

const options = JSON.parse(process.argv[2]);
const mongodb = createConnection(options.mongodb);
const redis = new Redis(options.redis, { lazyConnect: true });
use({ ...options, mongodb, redis })
  .then(console.log)
  .finally(() => mongodb.close());
