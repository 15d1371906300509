-- The benchmark's rows. :scale multiplies all but the tree; a shelf always holds 200 products and a depot 100 orders.
SET session_replication_role = replica;
INSERT INTO category (id, name, parent_id)
  SELECT n, 'Category ' || n, CASE WHEN n > 1 THEN (n + 8) / 10 END FROM generate_series(1, 11111) n;
INSERT INTO product (id, sku, name, price, shelf, category_id)
  SELECT n, 'SKU-' || n, 'Product ' || n, (n::int8 * 7919 % 99991) / 100.0, n % (500 * :scale), 1 + n::int8 * 31 % 11111
  FROM generate_series(1, 100000 * :scale) n;
INSERT INTO customer (id, name, email)
  SELECT n, 'Customer ' || n, 'customer' || n || '@example.com' FROM generate_series(1, 10000 * :scale) n;
INSERT INTO "order" (id, depot, status, customer_id)
  SELECT n, n % (500 * :scale), (enum_range(NULL::order_status))[1 + n % 3], 1 + n::int8 * 17 % (10000 * :scale)
  FROM generate_series(1, 50000 * :scale) n;
INSERT INTO order_line (id, order_id, product_id, quantity, unit_price)
  SELECT n, (n + 4) / 5, 1 + n::int8 * 7919 % (100000 * :scale), 1 + n % 5, n % 5000 / 100.0
  FROM generate_series(1, 250000 * :scale) n;
RESET session_replication_role;
SELECT setval(pg_get_serial_sequence('"order"', 'id'), 50000 * :scale),
  setval(pg_get_serial_sequence('order_line', 'id'), 250000 * :scale);

-- PostGraphile has no nested writes, so it creates an order through a function.
CREATE TYPE new_line AS (product_id int, quantity int, unit_price numeric);
CREATE FUNCTION place_order(customer_id int, depot int, lines new_line[]) RETURNS "order" LANGUAGE plpgsql AS $$
DECLARE placed "order";
BEGIN
  INSERT INTO "order" (customer_id, depot) VALUES (place_order.customer_id, place_order.depot) RETURNING * INTO placed;
  INSERT INTO order_line (order_id, product_id, quantity, unit_price) SELECT placed.id, * FROM unnest(lines);
  RETURN placed;
END $$;

VACUUM ANALYZE;
CHECKPOINT;
