-- A job for SQLite: load, index, update and query a table in memory. Takes @seed and @count.
CREATE TABLE orders(id INTEGER PRIMARY KEY, customer TEXT, note TEXT, amount INTEGER);

WITH RECURSIVE draws(id, draw) AS (
  SELECT 1, @seed % 2147483646 + 1
  UNION ALL
  SELECT id + 1, draw * 48271 % 2147483647 FROM draws WHERE id < @count
)
INSERT INTO orders
SELECT id, printf('customer-%d', draw % 5000), hex(zeroblob(draw % 100)) || draw, draw % 997
FROM draws;

CREATE INDEX by_customer ON orders(customer);
UPDATE orders SET note = replace(note, '00', 'x') || upper(customer) WHERE id % 3 = 0;
DELETE FROM orders WHERE amount % 5 = 0;

SELECT count(*), sum(length(notes)), sum(amounts)
FROM (
  SELECT group_concat(lower(note)) AS notes, count(DISTINCT amount) AS amounts
  FROM orders
  GROUP BY customer
);
