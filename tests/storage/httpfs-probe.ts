// Runs the statements in argv on a lake's DuckDB, each in a session, and prints their rows or errors as JSON.
// It is a process of its own because the emulator's httpfs loads only in the emulator's Node.
import { Database } from '../../src/duckdb/database.ts';
import { verbatim } from '../../src/duckdb/sql.ts';
import { s3AccessTo } from '../../src/storage/s3/s3-access.ts';

const [lake, ...statements] = process.argv.slice(2);
const access = s3AccessTo(lake);
let sessions = 0;
const renewedEachTime = async () => ({ ...(await access()), accessKeyId: `key${++sessions}` });
const results = [];
try {
  const database = await Database.open({
    scratch: process.cwd(),
    directories: [lake],
    s3: renewedEachTime,
  });
  for (const statement of statements) {
    results.push(
      await database
        .session((session) => session.rows(verbatim(statement)))
        .catch(({ message }) => message),
    );
  }
} catch ({ message }) {
  results.push(message);
}
console.log(JSON.stringify(results));
