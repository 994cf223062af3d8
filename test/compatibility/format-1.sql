CREATE TABLE member (id integer primary key, name text not null, germanName text, balance real not null, active integer not null, bornAt text not null, createdAt text not null, createdBy text, editDate text not null, editor integer);
INSERT INTO member VALUES (1, 'Straße 😀 Ü', 'Gasse', 1.005, 1, '1815-12-10T01:02:03.004Z', '2024-01-31T08:00:00.001Z', '7', '2024-01-31T08:00:00.001Z', 7);
INSERT INTO member VALUES (2, 'ÉMILE zola', NULL, -0.1, 1, '1885-12-10T01:02:03.004Z', '2024-01-31T08:00:00.001Z', '7', '2025-06-30T23:59:59.999Z', 8);
INSERT INTO member VALUES (3, '😀😀 a', NULL, 1.0e+21, 0, '1955-12-10T01:02:03.004Z', '2024-01-31T08:00:00.001Z', '7', '2024-01-31T08:00:00.001Z', 7);
INSERT INTO member VALUES (4, 'O''Brien', 'Ö', 1.5e-07, 0, '2025-12-10T01:02:03.004Z', '2024-01-31T08:00:00.001Z', '7', '2024-01-31T08:00:00.001Z', 7);
CREATE INDEX "by_upper" on "member" ((kysely_computed_upper("name")));
CREATE INDEX "by_lower" on "member" ((kysely_computed_lower("name")));
CREATE INDEX "by_size" on "member" ((case when length(cast("name" as blob)) = length("name") then length(cast("name" as blob)) else kysely_computed_length("name") end));
CREATE INDEX "by_middle" on "member" ((kysely_computed_slice("name", 2, 3)));
CREATE INDEX "by_gap" on "member" ((kysely_computed_index_of("name", ' ')));
CREATE INDEX "by_printed" on "member" ((kysely_computed_number_text("balance")));
CREATE INDEX "by_price" on "member" ((case when abs("balance") < 1e+21 then kysely_computed_to_fixed("balance", 2) else kysely_computed_number_text("balance") end));
CREATE INDEX "by_birthYear" on "member" ((cast(strftime('%Y', "bornAt") as integer)));
CREATE INDEX "by_isOwing" on "member" ((("active" and "balance" < 0)));
CREATE UNIQUE INDEX "by_title" on "member" (((coalesce("germanName", "name") || '!')));
CREATE INDEX "by_active" on "member" ("name") where "active" = 1;
CREATE TABLE "indexed"(
  id INT,
  upper,
  lower,
  size,
  middle,
  gap,
  printed,
  price,
  birthYear INT,
  isOwing
);
INSERT INTO indexed VALUES (1, 'STRASSE 😀 Ü', 'straße 😀 ü', 11, 'raß', 6, '1.005', '1.00', 1815, 0);
INSERT INTO indexed VALUES (2, 'ÉMILE ZOLA', 'émile zola', 10, 'ILE', 5, '-0.1', '-0.10', 1885, 1);
INSERT INTO indexed VALUES (3, '😀😀 A', '😀😀 a', 6, '😀 ', 4, '1e+21', '1e+21', 1955, 0);
INSERT INTO indexed VALUES (4, 'O''BRIEN', 'o''brien', 7, 'Bri', -1, '1.5e-7', '0.00', 2025, 0);
