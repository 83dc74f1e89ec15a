const { use } = require('./use.cjs');

use(JSON.parse(process.argv[2])).then(console.log);
