-- Fills two tables, indexes one, and queries both. @rows says how many orders.
CREATE TABLE customer(id INTEGER PRIMARY KEY, name TEXT);
CREATE TABLE orders(id INTEGER PRIMARY KEY, customer INTEGER, note TEXT, price REAL);
WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < @rows / 10)
INSERT INTO customer SELECT i, 'customer ' || i FROM n;
WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < @rows)
INSERT INTO orders SELECT i, 1 + i * 7 % (@rows / 10), printf('%.*c', i * 13 % 90, 'x'), i % 97 FROM n;
CREATE INDEX by_customer ON orders(customer, price);
SELECT name, sum(price), group_concat(note) FROM customer JOIN orders ON customer.id = customer
GROUP BY name ORDER BY 2 DESC;
UPDATE orders SET note = note || upper(note) WHERE price > 50;
DELETE FROM orders WHERE id % 3 = 0;
